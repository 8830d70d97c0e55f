"""The methods of Löffler, Abbenhaus, Assaf and Hofstedt (ICINCO 2025), sections 4 and 5.2."""
