namespace Fmpc.FmuBridge.Export;

/// <summary>
/// Hands out names that OpenModelica's <c>importFMU</c> can use. It turns each variable into a Modelica component, with
/// <c>. [ ] , ( )</c> and spaces replaced by <c>_</c>. A name that would then be taken or reserved gets underscores at
/// its end.
/// </summary>
internal sealed class VariableNames
{
    private const string Keywords =
        "algorithm and annotation block break class connect connector constant constrainedby der discrete each else elseif elsewhen " +
        "encapsulated end enumeration equation expandable extends external false final flow for function if import impure in initial " +
        "inner input loop model not operator or outer output package parameter partial protected public pure record redeclare " +
        "replaceable return stream then true type when while within time Real Integer Boolean String Modelica";

    private const string WrapperNames =
        "logLevel debugLogging fmuWorkingDir fmi2me fmi2Functions FMI2ModelExchange numberOfContinuousStates numberOfEventIndicators " +
        "fmi_x fmi_x_new fmi_z fmi_z_positive flowStartTime flowTime flowEnterInitialization flowInitialized flowParamsStart " +
        "flowInitInputs flowStatesInputs realInputVariables callEventUpdate newStatesAvailable triggerDSSEvent nextEventTime";

    private readonly HashSet<string> taken = [.. Keywords.Split(' '), .. WrapperNames.Split(' ')];

    public string Claim(string name)
    {
        while (!taken.Add(string.Concat(name.Select(letter => ".[], ()".Contains(letter) ? '_' : letter))))
        {
            name += '_';
        }

        return name;
    }
}
