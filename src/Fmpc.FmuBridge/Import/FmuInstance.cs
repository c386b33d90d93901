using Fmpc.Controller;

namespace Fmpc.FmuBridge.Import;

/// <summary>What an instance is made from. The instance owns the library, the log and the watch.</summary>
internal sealed record InstanceSetup(
    FmuKind Kind, string Name, FmuFolder Folder, StartValues Values, SharedLibrary Library, FmuLog Log,
    CallWatch? Watch);

/// <summary>What an event iteration ends with.</summary>
internal readonly record struct EventResult(bool Again, bool Terminate, double NextEventTime);

/// <summary>
/// An instance of an FMU, whatever its FMI version. Set-up throws <see cref="FmpcException"/>. The calls of a running
/// simulation, and a restart with scalar values, allocate nothing. They return false on Discard or worse;
/// <see cref="Error"/> then tells why. Not thread-safe.
/// </summary>
internal abstract unsafe partial class FmuInstance(InstanceSetup setup) : IDisposable
{
    private readonly Dictionary<uint, long[]> arrays = [];
    private readonly OpenModelicaKey? threadKey = OpenModelicaKey.Of(setup.Library);
    private FmiFunction freeInstance = null!;
    private FmiFunction? terminate;
    private StartValues.Setter[]? setters;
    private nint[]? faultCategories;
    private (string? Folder, nint Location) resources;
    private bool running;
    private double startTime;

    /// <summary>The description with arrays at the sizes of this instance.</summary>
    public ModelDescription Description => Setup.Values.Description;

    public FmuKind Kind => Setup.Kind;

    public FmuInterface Capabilities { get; private set; } = setup.Values.Description.Interface(setup.Kind)!;

    /// <summary>The status of the last call that failed. It is back at Ok after a restart or a restored state.</summary>
    public FmiStatus Failure { get; private set; }

    /// <summary>Whether the FMU has asked to end the simulation.</summary>
    public bool WantsToStop { get; protected set; }

    public bool IsDisposed { get; private set; }

    /// <summary>
    /// Inputs to set in each initialisation, after the start values: the signals as they are at the start time.
    /// </summary>
    public (VariableGroup Group, double[] Values)? FirstInputs { get; set; }

    /// <summary>Parameters to set at each restart, after those of the setup.</summary>
    public (VariableGroup Group, double[] Values)? NewParameters { get; set; }

    /// <summary>The time last set, or reached by a step. NaN before initialisation.</summary>
    protected double Time { get; set; } = double.NaN;

    protected InstanceSetup Setup { get; } = setup;

    protected nint Handle { get; private set; }

    protected CStrings Strings { get; } = new();

    /// <summary>
    /// Replaces the native instance by a new one with the same parameters, not yet initialised. Saved states must be
    /// freed first.
    /// </summary>
    /// <remarks>
    /// This and not fmi2Reset, which many FMUs implement only in part. After Fatal the standard allows no new instance
    /// either, but a model must outlive a trial point at which it fails, whatever status it gives.
    /// </remarks>
    public void Restart()
    {
        Require(Loss is null, "is lost");
        Release();
        Bind();
        Time = double.NaN;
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
            Apply(causality => causality == Causality.StructuralParameter);
            Require(Call("ExitConfigurationMode"), "refuses its structural parameters");
            Require(Kind != FmuKind.ModelExchange || HasDeclaredSizes(),
                "has other numbers of states or event indicators than it declares");
        }

        Apply(causality => causality is not (Causality.StructuralParameter or Causality.Input));
        Require(NewParameters is not var (group, values) || group.Write(values), "refuses a learned parameter");
    }

    /// <summary>Enters initialisation mode, in which inputs can be set and outputs read.</summary>
    public void EnterInitialization(double start, double? stop = null)
    {
        Time = startTime = start;

        // Without a stop time, an FMU from 20-sim fails at that of its default experiment.
        stop ??= Description.GenerationTool?.StartsWith("20-sim", StringComparison.Ordinal) == true
            ? start + 1e12
            : null;
        Require(BeginInitialization(start, stop), "cannot be initialised");
        Apply(causality => causality == Causality.Input);
        Require(FirstInputs is not var (group, values) || group.Write(values), "refuses the first value of a signal");
    }

    /// <summary>Leaves a co-simulation ready to step, and Model Exchange in event mode.</summary>
    public void ExitInitialization()
    {
        Require(EndInitialization(), "cannot be initialised");
        running = true;
        if (Setup.Log.HasInformed && faultCategories is [_, ..])
        {
            // It takes a wish for some categories as one for all, and would log every call.
            SwitchLogging(false, []);
        }
    }

    /// <summary>Prepares to read or write scalars and array elements of any numeric type as one vector.</summary>
    public VariableGroup Select(IEnumerable<FmuVariable> variables) => new(this, [.. variables]);

    /// <summary>An exception that says what the FMU did ("fails at t = 2"), followed by its own last messages.</summary>
    public FmpcException Error(string what) =>
        new(Loss?.Message ?? $"{Description.Source} {what}" + Setup.Log.TakeRecent() switch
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
            watch?.Dispose();
            Setup.Log.Dispose();
            Strings.Dispose();
        }
    }

    /// <summary>Sets a string, or a binary from hexadecimal digits.</summary>
    public abstract bool SetText(FmuVariable variable, string text);

    /// <summary>The type in which this FMI version passes a variable, with the functions that get and set it.</summary>
    internal abstract (VariableType Type, FmiFunction Get, FmiFunction Set) Accessors(VariableType type);

    /// <summary>
    /// An array as last written, in the FMU's own type; null if it cannot be read. FMI sets an array only as a whole,
    /// so all who write an element share this copy.
    /// </summary>
    /// <param name="element">Any element of the array.</param>
    /// <param name="overwritten">Whether the caller is about to write every element.</param>
    internal long[]? ArrayOf(FmuVariable element, bool overwritten)
    {
        if (!arrays.TryGetValue(element.Reference, out long[]? array))
        {
            uint reference = element.Reference;
            (VariableType type, FmiFunction get, _) = Accessors(element.Type);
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

    /// <summary>A folder as this FMI version names it to an FMU.</summary>
    protected abstract string Locate(string folder);

    /// <summary>The resources folder, for an instance that is about to be made.</summary>
    protected nint Resources()
    {
        string folder = Setup.Folder.Renewed();
        resources = folder == resources.Folder
            ? resources
            : (folder, Strings[Locate(Path.Combine(folder, "resources"))]);
        return resources.Location;
    }

    protected abstract nint Instantiate(bool loggingOn);

    protected abstract bool BeginInitialization(double start, double? stop);

    protected virtual bool EndInitialization() => Call("ExitInitializationMode");

    /// <summary>Looks up the functions of a running simulation, so that a missing one is found during set-up.</summary>
    protected virtual void Bind()
    {
        freeInstance = Function("FreeInstance");
        terminate = OptionalFunction("Terminate");
        if (Kind == FmuKind.ModelExchange)
        {
            BindModelExchange();
        }
    }

    private nint Create(bool loggingOn) =>
        threadKey?.Instantiate((Owner: this, loggingOn), static call => call.Owner.Instantiate(call.loggingOn))
            ?? Instantiate(loggingOn);

    /// <summary>Sets the start values of the variables whose causality is wanted.</summary>
    private void Apply(Func<Causality, bool> wanted)
    {
        foreach ((FmuVariable variable, Func<bool> set) in setters ??= Setup.Values.SettersFor(this))
        {
            if (wanted(variable.Causality) && !set())
            {
                throw Error($"refuses the value of '{variable.Name}'");
            }
        }
    }

    /// <summary>
    /// Turns on the log categories of warnings and errors alone. An FMU that follows the standard is otherwise silent.
    /// </summary>
    private void AskForFaults(bool isLogging)
    {
        if (isLogging)
        {
            SwitchLogging(false, []);
        }

        faultCategories ??= [.. Description.LogCategories.Intersect(FmuLog.FaultCategories)
            .Select(name => Strings[name])];
        if (faultCategories.Length > 0)
        {
            SwitchLogging(true, faultCategories);
        }

        Setup.Log.HasInformed = false;
    }

    /// <summary>No category means all. A run does not depend on the outcome.</summary>
    private void SwitchLogging(bool on, ReadOnlySpan<nint> categories)
    {
        fixed (nint* names = categories)
        {
            if (OptionalFunction("SetDebugLogging") is { } set && Begin(set))
            {
                End(((delegate* unmanaged<nint, int, nuint, nint*, FmiStatus>)set.Address)(
                    Handle, on ? 1 : 0, (nuint)categories.Length, names));
            }
        }
    }

    private void Release()
    {
        // After Fatal the standard allows no further call, not even to free the instance.
        if (Handle != 0 && Failure != FmiStatus.Fatal)
        {
            if (running && Failure < FmiStatus.Error && terminate is not null)
            {
                Call(terminate);
            }

            if (Begin(freeInstance))
            {
                ((delegate* unmanaged<nint, void>)freeInstance.Address)(Handle);
                watch?.End();
                threadKey?.Release();
            }
        }

        (Handle, running) = (0, false);
    }
}
