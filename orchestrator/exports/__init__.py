"""What the result files hold besides boundaries: faults by sentence, prosody, full contexts and measurements."""
