"""Running the server and the services as processes on this machine."""
