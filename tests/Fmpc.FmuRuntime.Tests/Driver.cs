using System.Text;
using Fmpc.FmuBridge.Hosting;
using Fmpc.FmuBridge.Import;

namespace Fmpc.FmuRuntime.Tests;

/// <summary>Drives the FMU's core by variable names, in this process and without the native layers.</summary>
internal sealed class Driver : IDisposable
{
    public Driver(string unpacked, FmuKind kind = FmuKind.CoSimulation)
    {
        string resources = Path.Combine(unpacked, "resources");
        Table = ControllerInterface.Load(resources);
        var log = new MasterLog(Table.FmiVersion, loggingOn: false, (_, _, message) => Log.Add(message));
        Instance = new ControllerInstance(
            Table.FmiVersion, kind, Table.Token.ToString(), Encoding.UTF8.GetBytes(resources), log);
    }

    public ControllerInterface Table { get; }

    public ControllerInstance Instance { get; }

    public List<string> Log { get; } = [];

    public double this[string name]
    {
        get
        {
            (double[] real, int[] integer, ControllerVariable variable) = ([0], [0], Find(name));
            Instance.Get<double>(variable.IsInteger ? [] : [variable.ValueReference], real);
            Instance.Get<int>(variable.IsInteger ? [variable.ValueReference] : [], integer);
            return variable.IsInteger ? integer[0] : real[0];
        }

        set
        {
            ControllerVariable variable = Find(name);
            Instance.Set<double>(variable.IsInteger ? [] : [variable.ValueReference], [value]);
            Instance.Set<int>(variable.IsInteger ? [variable.ValueReference] : [], [(int)value]);
        }
    }

    /// <summary>Goes through initialisation mode, and sets some variables in it.</summary>
    public Driver Initialize(params (string Name, double Value)[] values)
    {
        Instance.EnterInitialization();
        Array.ForEach(values, pair => this[pair.Name] = pair.Value);
        Instance.ExitInitialization();
        return this;
    }

    /// <summary>Takes a step of one shift, and returns all outputs after it.</summary>
    public double[] Step()
    {
        Instance.DoStep(Instance.Time, this["shift"]);
        return [.. Table.Variables.Where(variable => variable.Causality == Causality.Output)
            .Select(variable => this[variable.Name])];
    }

    public void Event(double time)
    {
        Instance.SetTime(time);
        Instance.EnterEventMode();
        Instance.HandleEvent();
        Instance.EnterContinuousTimeMode();
    }

    public void Dispose() => Instance.Dispose();

    private ControllerVariable Find(string name) => Table.Variables.Single(variable => variable.Name == name);
}
