"""What happens to signals on a real site: fitting the signal model to a survey."""
