using System.Runtime.CompilerServices;
using Fmpc.Controller;

namespace Fmpc.FmuBridge.Import;

// Every call into the binary has the form Begin(function) && Check(the call), so that a watching process knows where
// this one is.
internal abstract unsafe partial class FmuInstance
{
    private readonly CallWatch? watch = setup.Watch;
    private readonly Dictionary<string, FmiFunction?> functions = [];

    /// <summary>
    /// The call that was left out, because an earlier process did not survive it. The instance is of no more use then.
    /// </summary>
    public LostCall? Loss { get; private set; }

    /// <summary>Calls one of the <see cref="Accessors"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    internal bool Transfer(FmiFunction accessor, uint* references, int count, void* values, int valueCount) =>
        Begin(accessor) && Check(this is Fmi2Instance
            ? ((delegate* unmanaged<nint, uint*, nuint, void*, FmiStatus>)accessor.Address)(Handle, references,
                (nuint)count, values)
            : ((delegate* unmanaged<nint, uint*, nuint, void*, nuint, FmiStatus>)accessor.Address)(
                Handle, references, (nuint)count, values, (nuint)valueCount));

    /// <summary>A function by its name without the version's prefix, or null if the binary lacks it.</summary>
    protected FmiFunction? OptionalFunction(string name)
    {
        if (functions.TryGetValue(name, out FmiFunction? known))
        {
            return known;
        }

        string symbol = $"fmi{Description.FmiVersion}{name}";
        nint address = Setup.Library.Find(symbol) is not 0 and nint plain
            ? plain
            : Setup.Library.Find($"{Capabilities.Identifier}_{symbol}");
        return functions[name] = address == 0 ? null : new(name, address, watch?.LossOf(name));
    }

    /// <summary>Only the functions that are used need to exist.</summary>
    protected FmiFunction Function(string name) => OptionalFunction(name)
        ?? throw new FmpcException(
            $"{Description.Source}: its binary lacks the function fmi{Description.FmiVersion}{name}. Export it again.");

    /// <summary>False if the call must not be made.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    protected bool Begin(FmiFunction function) => watch is null || BeginWatched(function);

    /// <summary>Ends a call that has no status, or whose status does not count.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    protected T End<T>(T result)
    {
        if (watch is not null)
        {
            EndWatched();
        }

        return result;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    protected bool Check(FmiStatus status)
    {
        if (End(status) is FmiStatus.Ok or FmiStatus.Warning)
        {
            return true;
        }

        Failure = status > Failure ? status : Failure;
        return false;
    }

    protected bool Call(string name) => Call(Function(name));

    protected bool Call(FmiFunction function) =>
        Begin(function) && Check(((delegate* unmanaged<nint, FmiStatus>)function.Address)(Handle));

    // Inlined, these two would slow the exported controller's calls, which nobody watches.
    [MethodImpl(MethodImplOptions.NoInlining)]
    private bool BeginWatched(FmiFunction function) => watch!.Begin(function, Time) || LeaveOut(function.Loss!);

    [MethodImpl(MethodImplOptions.NoInlining)]
    private void EndWatched() => watch!.End();

    /// <summary>
    /// A model's failed call is routine and gets worked around. Its crash must not be: it would end the controller's
    /// host too.
    /// </summary>
    private bool LeaveOut(LostCall loss)
    {
        if (loss.IsDispensable && Setup.Name != InstanceNames.Probe)
        {
            return false;
        }

        Loss = loss;
        Failure = FmiStatus.Fatal;
        return Setup.Name == InstanceNames.Model ? throw new FmpcException(loss.Message) : false;
    }
}
