using System.Diagnostics;
using Fmpc.Controller;
using Fmpc.FmuBridge.Hosting;
using Fmpc.FmuBridge.Import;

namespace Fmpc.FmuBridge.Simulation;

/// <summary>The exported controller as any master sees it: a co-simulation FMU, wired by name.</summary>
internal sealed class ControllerUnit : IControllerUnit
{
    private readonly VariableGroup inputs;
    private readonly VariableGroup outputs;
    private readonly double[] outputValues;

    /// <summary>The position of the first output after the controls.</summary>
    private readonly int status;

    /// <summary>Initialises the FMU, which makes its design and computes the first control.</summary>
    /// <exception cref="FmpcException">It cannot be loaded or initialised.</exception>
    public ControllerUnit(
        FmuPackage package, ControllerInterface table, Scenario scenario, ReadOnlySpan<double> first, RunLog log)
    {
        Instance = package.Instantiate(FmuKind.CoSimulation, "controller", null, (_, message) =>
            log.Add("controller", message));
        inputs = Select(Role.Measurement, Role.Reference, Role.Live);
        outputs = Select(Role.Control, Role.Status, Role.Iterations, Role.Count, Role.TotalCost, Role.Learned);
        status = table.Variables.Count(variable => variable.Role == Role.Control);
        outputValues = new double[outputs.Variables.Count];

        Instance.EnterInitialization(scenario.Simulation.Start);
        Instance.Require(inputs.Write(first), "refuses its inputs");
        Instance.ExitInitialization();
        Instance.Require(outputs.Read(outputValues), "does not give its outputs");

        VariableGroup Select(params Role[] roles) =>
            Instance.Select(table.Variables.Where(variable => roles.Contains(variable.Role))
                .Select(variable => Instance.Description.Find(variable.Name)!));
    }

    public FmuInstance Instance { get; }

    public ReadOnlySpan<double> Control => outputValues.AsSpan(..status);

    public SolveStatus Status => (SolveStatus)outputValues[status];

    public int Iterations => (int)outputValues[status + 1];

    public long SolveCount => (long)outputValues[status + 2];

    public double TotalCost => outputValues[status + 3];

    public ReadOnlySpan<double> Learned => outputValues.AsSpan(status + 4);

    public double Microseconds { get; private set; }

    public bool Step(double time, double until, double measuredAt, ReadOnlySpan<double> inputs)
    {
        if (!this.inputs.Write(inputs))
        {
            return false;
        }

        long before = Stopwatch.GetTimestamp();
        bool done = Instance.DoStep(time, until - time);
        Microseconds = (Stopwatch.GetTimestamp() - before) * 1e6 / Stopwatch.Frequency;
        return done && outputs.Read(outputValues);
    }
}
