"""An order book is played (simulated) here day by day, with a simulated shop floor at the other end of the queue."""
