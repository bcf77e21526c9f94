"""Runs over many units: workers, reports and projects."""
