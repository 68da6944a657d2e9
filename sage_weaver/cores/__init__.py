"""What a module is made of. Verma modules, quotients and submodules differ only here."""
