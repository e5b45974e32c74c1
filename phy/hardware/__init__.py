"""Hardware impairments: amplifier nonlinearity and oscillator phase noise."""
