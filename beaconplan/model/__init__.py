"""The data that the stages share. docs/glossary.md defines its words."""
