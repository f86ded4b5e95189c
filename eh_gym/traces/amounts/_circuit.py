"""Power from a bench measurement: current with voltage, or either of them at a known load."""

from dataclasses import dataclass, replace

import numpy as np

from ...errors import InputError
from ..common._messages import option
from ..common._types import Floats
from ..notation._units import Unit


@dataclass(frozen=True)
class Circuit:
    """What is known of the circuit besides the readings. At most one of the attributes is set.

    Attributes:
        voltage: the fixed voltage, in volts, at which a current was measured.
        load_ohms: the resistance that a voltage was measured across, or that a current flowed through.
        voltage_unit: the unit of a second series of readings, which has the voltage for each current.
    """

    voltage: float | None = None
    load_ohms: float | None = None
    voltage_unit: Unit | None = None

    def power_unit(self, unit: Unit, name: str) -> Unit:
        """The unit of what `power` returns for readings in `unit`. Refuses a circuit that does not suit them."""
        if unit.measure == "current":
            return self._unit_of_current(unit, name)
        if self.voltage or self.voltage_unit:
            raise InputError(
                f"a voltage multiplies a current, but {name!r} is in {unit.name}. "
                f"Set {option('column')} to the current, or {option('unit')} to its unit, such as mA."
            )
        if unit.measure == "voltage" and self.load_ohms:
            spelling = f"{unit.name} across {self.load_ohms:g} ohm"
            return replace(unit, name=spelling, factor=unit.factor**2 / self.load_ohms)
        if unit.measure == "voltage":
            raise InputError(
                f"{name!r} is a voltage, which gives no power alone. If it was measured across a resistor, set "
                f"{option('load_ohms')}. If the file has the current too, set {option('column')} to the current "
                f"and {option('voltage_column')} to {name!r}."
            )
        if self.load_ohms:
            raise InputError(f"{option('load_ohms')} applies to a voltage or a current, but {name!r} is in {unit.name}")
        return unit

    def _unit_of_current(self, unit: Unit, name: str) -> Unit:
        if self.voltage_unit:
            spelling = f"{unit.name} x {self.voltage_unit.name}"
            return replace(unit, name=spelling, factor=unit.factor * self.voltage_unit.factor)
        if self.voltage:
            return replace(unit, name=f"{unit.name} at {self.voltage:g} V", factor=unit.factor * self.voltage)
        if self.load_ohms:
            spelling = f"{unit.name} through {self.load_ohms:g} ohm"
            return replace(unit, name=spelling, factor=unit.factor**2 * self.load_ohms)
        raise InputError(
            f"{name!r} is a current, which gives no power alone. Set {option('voltage_column')} to the column of "
            f"its voltage, {option('voltage')} to a fixed voltage in volts, or {option('load_ohms')} to the "
            "resistance that it flowed through."
        )

    def power(self, readings: Floats, voltages: Floats | None) -> Floats:
        """Numbers in proportion to each row's power.

        This comes before rows are averaged or clipped at zero, since both halves of an alternating wave carry power.
        """
        with np.errstate(over="ignore"):  # An infinite total is refused later.
            if voltages is not None:
                return readings * voltages
            if self.load_ohms:
                return readings**2
        return readings
