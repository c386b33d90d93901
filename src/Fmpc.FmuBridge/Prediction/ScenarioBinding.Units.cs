using Fmpc.FmuBridge.Import;

namespace Fmpc.FmuBridge.Prediction;

/// <summary>Values and times are never converted, so plant, model and scenario must mean the same by them.</summary>
internal sealed partial class ScenarioBinding
{
    private void CheckUnit(string key, FmuVariable variable, FmuVariable twin)
    {
        if (Plant != null && variable.Unit != twin.Unit
            && UnitScale.Differ(UnitScale.Of(Plant, variable), UnitScale.Of(Model, twin)))
        {
            throw scenario.Error(key,
                $"'{variable.Name}' is in {variable.Unit} in the plant, but in {twin.Unit} in {Model.Source}, " +
                "and values are not converted. Export both with the same unit.");
        }
    }

    /// <summary>
    /// A scenario's times are in its FMUs' unit. That is seconds wherever a table names a unit, or holds dates or clock
    /// times.
    /// </summary>
    private void CheckTimeUnit()
    {
        ModelDescription plant = Plant ?? Model;
        FmuVariable? time = UnitScale.OddTime(plant), modelTime = UnitScale.OddTime(Model);

        // A linear model names no unit of time. It has that of the FMU on which it was identified.
        if (scenario.LinearModel is null && UnitScale.Of(plant, time)?.Factor != UnitScale.Of(Model, modelTime)?.Factor)
        {
            throw scenario.Error("model.fmu",
                $"time is in {time?.Unit ?? "s"} in the plant, but in {modelTime?.Unit ?? "s"} in {Model.Source}, " +
                "and times are not converted. Export both with the same unit of time.");
        }

        if (time != null && scenario.Tables.Values.FirstOrDefault(table => table.NamesItsUnit) is { } converted)
        {
            throw scenario.Error("plant.fmu",
                $"{plant.Source} counts time in {time.Unit}, but the times of {converted.File} are converted to " +
                $"seconds. Give that table plain numbers in {time.Unit} under the heading \"time\", or export the FMU with time in seconds.");
        }
    }
}
