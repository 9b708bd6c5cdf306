"""The folders in which runs and studies are stored, and the classes that read them."""
