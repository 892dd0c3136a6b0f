//! A problem with the user's names and source positions. It never leaves the device.
