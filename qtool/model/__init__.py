"""The constant-Q law; Q, velocity and surfaces by place and time; the Q table."""
