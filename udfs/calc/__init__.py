"""The LibreOffice extension, its builder, and the worker that it talks to."""
