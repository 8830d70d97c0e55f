"""The pages of a PDF file, each as a `Page`."""
