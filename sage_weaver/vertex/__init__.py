"""The algebra of fields: its identities, its stress tensor and its ideals."""
