"""What freezeform and its peers both solve, in SI and degrees Celsius."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Cube:
    """Much like alumina paste, with its faces held cold. The answer is the time until all of it is solid."""

    side: float = 0.01
    density: float = 2300.0
    conductivity: float = 3.0
    specific_heat: float = 1200.0
    latent_heat: float = 8e4
    start: float = 5.0
    faces: float = -20.0


@dataclass(frozen=True)
class Duct:
    side: float = 1e-3
    length: float = 4e-3
    speed: float = 0.01
    consistency: float = 500.0
    index: float = 0.5
    # Fanning's f Re for that index, from a fine 2D solution.
    friction: float = 5.721

    def gradient(self) -> float:
        return float(2 * self.friction * self.consistency * (self.speed / self.side) ** self.index / self.side)


CUBE, DUCT = Cube(), Duct()
