"""Workbook builders."""
