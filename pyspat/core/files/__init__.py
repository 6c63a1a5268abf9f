"""Files as bytes: opening them within limits, and replacing them only when whole."""
