"""A link's interchangeable parts: checked settings, and how to make kernel and twin."""
