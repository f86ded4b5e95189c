"""Power from a bench measurement of a current I or a voltage V: P = V I, or P = V²/R or I² R at a known load R.

The work is split in two. `Circuit.power` multiplies or squares the readings. `Circuit.power_unit` puts every constant,
such as R or the factor for mA, into the unit, which is applied with all other units at the end.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...errors import InputError
from ..common import Floats, option
from ..notation import Unit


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

    def power(self, readings: Floats, voltages: Floats | None) -> Floats:
        """Each row's power, in the unit that `power_unit` returns.

        This comes before rows are averaged or clipped at zero, since both halves of an alternating wave carry power.
        """
        with np.errstate(over="ignore"):  # An infinite total is refused later.
            if voltages is not None:
                return readings * voltages
            if self.load_ohms:
                return readings**2
        return readings

    def power_unit(self, unit: Unit, column_name: str) -> Unit:
        """The unit of what `power` returns for readings in `unit`. Refuses a circuit that does not suit them."""
        if unit.measure == "current":
            return self._power_unit_of_current(unit, column_name)
        if self.voltage or self.voltage_unit:
            raise InputError(
                f"a voltage multiplies a current, but {column_name!r} is in {unit.name}. "
                f"Set {option('column')} to the current, or {option('unit')} to its unit, such as mA."
            )
        if unit.measure == "voltage":
            return self._power_unit_of_voltage(unit, column_name)
        if self.load_ohms:
            raise InputError(
                f"{option('load_ohms')} applies to a voltage or a current, but {column_name!r} is in {unit.name}"
            )
        return unit

    def _power_unit_of_current(self, unit: Unit, column_name: str) -> Unit:
        if self.voltage_unit:
            name = f"{unit.name} x {self.voltage_unit.name}"
            return replace(unit, name=name, factor=unit.factor * self.voltage_unit.factor)
        if self.voltage:
            name = f"{unit.name} at {self.voltage:g} V"
            return replace(unit, name=name, factor=unit.factor * self.voltage)
        if self.load_ohms:
            name = f"{unit.name} through {self.load_ohms:g} ohm"
            return replace(unit, name=name, factor=unit.factor**2 * self.load_ohms)
        raise InputError(
            f"{column_name!r} is a current, which gives no power alone. Set {option('voltage_column')} to the column "
            f"of its voltage, {option('voltage')} to a fixed voltage in volts, or {option('load_ohms')} to the "
            "resistance that it flowed through."
        )

    def _power_unit_of_voltage(self, unit: Unit, column_name: str) -> Unit:
        if self.load_ohms:
            name = f"{unit.name} across {self.load_ohms:g} ohm"
            return replace(unit, name=name, factor=unit.factor**2 / self.load_ohms)
        raise InputError(
            f"{column_name!r} is a voltage, which gives no power alone. If it was measured across a resistor, set "
            f"{option('load_ohms')}. If the file has the current too, set {option('column')} to the current "
            f"and {option('voltage_column')} to {column_name!r}."
        )
