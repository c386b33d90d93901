using System.Runtime.CompilerServices;
using Fmpc.Controller;

namespace Fmpc.FmuBridge.Import;

/// <summary>What an instance is made from. The instance owns the library and the log.</summary>
internal sealed record InstanceSetup(FmuKind Kind, string Name, string Resources, StartValues Values, SharedLibrary Library, FmuLog Log);

/// <summary>What an event iteration ends with.</summary>
internal readonly record struct EventResult(bool Again, bool Terminate, double NextEventTime);

/// <summary>
/// An instance of an FMU, whatever its FMI version. Set-up throws <see cref="FmpcException"/>. The calls of a running simulation
/// allocate nothing and return false on Discard or worse; <see cref="Error"/> then tells why. Not thread-safe.
/// </summary>
internal abstract unsafe partial class FmuInstance(InstanceSetup setup) : IDisposable
{
    private readonly Dictionary<uint, long[]> arrays = [];
    private readonly OpenModelicaKey? threadKey = OpenModelicaKey.Of(setup.Library);
    private nint freeInstance;
    private bool running;
    private double startTime;
    private double? chosenStep;

    /// <summary>The description with arrays at the sizes of this instance.</summary>
    public ModelDescription Description => Setup.Values.Description;

    public FmuKind Kind => Setup.Kind;

    public FmuInterface Capabilities { get; } = setup.Values.Description.Interface(setup.Kind)!;

    /// <summary>The status of the last call that failed. It is back at Ok after a restart or a restored state.</summary>
    public FmiStatus Failure { get; private set; }

    /// <summary>Whether the FMU has asked to end the simulation.</summary>
    public bool WantsToStop { get; protected set; }

    public bool IsDisposed { get; private set; }

    protected InstanceSetup Setup { get; } = setup;

    protected nint Handle { get; private set; }

    protected CStrings Strings { get; } = new();

    /// <summary>
    /// Replaces the native instance by a new one with the same parameters, not yet initialised. Saved states must be freed first.
    /// </summary>
    /// <remarks>
    /// This and not fmi2Reset, which many FMUs implement only in part. After Fatal the standard allows no new instance either, but a
    /// model must outlive a trial point at which it fails, whatever status it gives.
    /// </remarks>
    public void Restart()
    {
        Release();
        Bind();
        arrays.Clear();
        (Failure, WantsToStop) = (FmiStatus.Ok, false);

        // An FMU may log only with logging on, so a second attempt asks for the reason.
        bool isLogging = (Handle = Create(loggingOn: false)) == 0;
        Handle = isLogging ? Create(loggingOn: true) : Handle;
        Require(Handle != 0, "cannot be instantiated");
        AskForFaults(isLogging);
        if (Setup.Values.Has(Causality.StructuralParameter))
        {
            Require(Call("EnterConfigurationMode"), "cannot be configured");
            Setup.Values.Apply(this, causality => causality == Causality.StructuralParameter);
            Require(Call("ExitConfigurationMode"), "refuses its structural parameters");
            Require(Kind != FmuKind.ModelExchange || HasDeclaredSizes(),
                "has other numbers of states or event indicators than it declares");
        }

        Setup.Values.Apply(this, causality => causality is not (Causality.StructuralParameter or Causality.Input));
    }

    /// <summary>Enters initialisation mode, in which inputs can be set and outputs read.</summary>
    public void EnterInitialization(double start, double? stop = null)
    {
        startTime = start;
        Require(BeginInitialization(start, stop), "cannot be initialised");
        Setup.Values.Apply(this, causality => causality == Causality.Input);
    }

    /// <summary>Leaves a co-simulation ready to step, and Model Exchange in event mode.</summary>
    public void ExitInitialization()
    {
        Require(Call("ExitInitializationMode"), "cannot be initialised");
        running = true;
        if (Setup.Log.HasInformed && Description.LogCategories.Intersect(FmuLog.FaultCategories).Any())
        {
            // It takes a wish for some categories as one for all, and would log every call.
            SwitchLogging(false, []);
        }
    }

    /// <summary>Prepares to read or write scalars and array elements of any numeric type as one vector.</summary>
    public VariableGroup Select(IEnumerable<FmuVariable> variables) => new(this, [.. variables]);

    /// <summary>Steps a co-simulation. One that takes only a fixed step is stepped to the point of its grid nearest to the end.</summary>
    /// <param name="time">Where the FMU stands.</param>
    /// <param name="duration">The step.</param>
    /// <param name="mayRestore">Whether a state saved earlier may be restored afterwards.</param>
    public bool DoStep(double time, double duration, bool mayRestore = false)
    {
        // A model cannot be held to its first step, since the controller probes it with steps of many lengths.
        chosenStep ??= Capabilities.FixedStep ?? (Capabilities.NeedsConstantStep && !mayRestore ? duration : null);
        if (chosenStep is not double step)
        {
            return Step(time, duration, mayRestore);
        }

        // The offset keeps a time halfway between two points, summed in two ways, on one side.
        double Nearest(double at) => Math.Floor(((at - startTime) / step) + 0.499);
        for (double k = Nearest(time), end = Nearest(time + duration); k < end; k++)
        {
            if (!Step(startTime + (k * step), step, mayRestore))
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>An exception that says what the FMU did ("fails at t = 2"), followed by its own last messages.</summary>
    public FmpcException Error(string what) => new($"{Description.Source} {what}" + Setup.Log.TakeRecent() switch
    {
        "" when WantsToStop => ": it asks to end the simulation.",
        "" => ", and gives no reason. Check its parameters and start values in the tool that exported it.",
        string messages => $". It says: {messages}.",
    });

    public void Require(bool done, string what)
    {
        if (!done)
        {
            throw Error(what);
        }
    }

    public void Dispose()
    {
        if (!IsDisposed)
        {
            IsDisposed = true;
            Release();
            Setup.Library.Dispose();
            Setup.Log.Dispose();
            Strings.Dispose();
        }
    }

    /// <summary>Sets a string, or a binary from hexadecimal digits.</summary>
    public abstract bool SetText(FmuVariable variable, string text);

    /// <summary>The type in which this FMI version passes a variable, with the functions that get and set it.</summary>
    internal abstract (VariableType Type, nint Get, nint Set) Accessors(VariableType type);

    /// <summary>Calls one of the <see cref="Accessors"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    internal bool Transfer(nint accessor, uint* references, int count, void* values, int valueCount) => Check(this is Fmi2Instance
        ? ((delegate* unmanaged<nint, uint*, nuint, void*, FmiStatus>)accessor)(Handle, references, (nuint)count, values)
        : ((delegate* unmanaged<nint, uint*, nuint, void*, nuint, FmiStatus>)accessor)(
            Handle, references, (nuint)count, values, (nuint)valueCount));

    /// <summary>
    /// An array as last written, in the FMU's own type; null if it cannot be read. FMI sets an array only as a whole, so all who
    /// write an element share this copy.
    /// </summary>
    /// <param name="element">Any element of the array.</param>
    /// <param name="overwritten">Whether the caller is about to write every element.</param>
    internal long[]? ArrayOf(FmuVariable element, bool overwritten)
    {
        if (!arrays.TryGetValue(element.Reference, out long[]? array))
        {
            uint reference = element.Reference;
            (VariableType type, nint get, _) = Accessors(element.Type);
            fixed (long* values = array = new long[element.Length])
            {
                // Not every FMU can be read before it is initialised, so the declared start values come first.
                for (int i = 0; element.Start != null && i < array.Length; i++)
                {
                    NumberCodec.Write(type, values, i, element.Starts[i % element.Starts.Count]);
                }

                if (element.Start is null && !overwritten && !Transfer(get, &reference, 1, values, array.Length))
                {
                    return null;
                }
            }

            arrays[reference] = array;
        }

        return array;
    }

    protected abstract nint Instantiate(bool loggingOn);

    protected abstract bool BeginInitialization(double start, double? stop);

    protected abstract bool Step(double time, double duration, bool mayRestore);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    protected bool Check(FmiStatus status)
    {
        if (status is FmiStatus.Ok or FmiStatus.Warning)
        {
            return true;
        }

        Failure = status > Failure ? status : Failure;
        return false;
    }

    /// <summary>A function by its name without the version's prefix. Only those that are used need to exist.</summary>
    protected nint Function(string name)
    {
        string symbol = $"fmi{Description.FmiVersion}{name}";
        nint address = Setup.Library.Find(symbol) is not 0 and nint plain ? plain : Setup.Library.Find($"{Capabilities.Identifier}_{symbol}");
        return address != 0
            ? address
            : throw new FmpcException($"{Description.Source}: its binary lacks the function {symbol}. Export it again.");
    }

    protected bool Call(string name) => Call(Function(name));

    protected bool Call(nint function) => Check(((delegate* unmanaged<nint, FmiStatus>)function)(Handle));

    /// <summary>Looks up the functions of a running simulation, so that a missing one is found during set-up.</summary>
    protected virtual void Bind()
    {
        freeInstance = Function("FreeInstance");
        if (Kind == FmuKind.ModelExchange)
        {
            BindModelExchange();
        }
    }

    private nint Create(bool loggingOn) => threadKey?.Instantiate(() => Instantiate(loggingOn)) ?? Instantiate(loggingOn);

    /// <summary>Turns on the log categories of warnings and errors alone. An FMU that follows the standard is otherwise silent.</summary>
    private void AskForFaults(bool isLogging)
    {
        if (isLogging)
        {
            SwitchLogging(false, []);
        }

        nint[] wanted = [.. Description.LogCategories.Intersect(FmuLog.FaultCategories).Select(name => Strings[name])];
        if (wanted.Length > 0)
        {
            SwitchLogging(true, wanted);
        }

        Setup.Log.HasInformed = false;
    }

    /// <summary>No category means all. A run does not depend on the outcome.</summary>
    private void SwitchLogging(bool on, ReadOnlySpan<nint> categories)
    {
        var set = (delegate* unmanaged<nint, int, nuint, nint*, FmiStatus>)Setup.Library.Find($"fmi{Description.FmiVersion}SetDebugLogging");
        fixed (nint* names = categories)
        {
            _ = set == null ? FmiStatus.Ok : set(Handle, on ? 1 : 0, (nuint)categories.Length, names);
        }
    }

    private void Release()
    {
        // After Fatal the standard allows no further call, not even to free the instance.
        if (Handle != 0 && Failure != FmiStatus.Fatal)
        {
            if (running && Failure < FmiStatus.Error && Setup.Library.Find($"fmi{Description.FmiVersion}Terminate") is not 0 and nint terminate)
            {
                Call(terminate);
            }

            ((delegate* unmanaged<nint, void>)freeInstance)(Handle);
            threadKey?.Release();
        }

        (Handle, running) = (0, false);
    }
}
