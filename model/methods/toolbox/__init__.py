"""The methods beyond the recipe and `auto`. Each is imported when a project names it."""
