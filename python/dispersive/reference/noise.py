"""What the twins with a noise variance share."""


class HasNoise:
    noise: float

    def set_noise(self, variance: float) -> None:
        self.noise = variance
