"""Finding the brackets among a card's photographs, from capture records and thumbnails."""
