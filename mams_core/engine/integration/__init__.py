"""Error rates by numerical integration: exact for a known variance or one stage, else a guide."""
