"""The kit that every report is made from: a theme, charts, the food web's picture, the page."""
