"""Where the train is on the route: by the axle, the button and the receiver."""
