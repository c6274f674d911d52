"""The tone-mapping operators, from linear light to display code values."""
