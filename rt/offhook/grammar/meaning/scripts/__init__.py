"""Tags that are JavaScript, and the sandbox that runs them. It may import `outcome`."""
