"""The risk model: its data, settings, builder, file and store."""
