"""Builds the models in `citymend_assets`. Run `python -m citymend_authoring`. Not shipped."""
