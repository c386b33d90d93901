using System.Runtime.CompilerServices;

namespace Fmpc.FmuBridge.Import;

// The calls of Model Exchange. Most differ between the FMI versions in name only.
internal abstract unsafe partial class FmuInstance
{
    private const int MaxEventIterations = 1000;
    private readonly bool hasIndicators = setup.Values.Description.IndicatorCount > 0;
    private FmiFunction setTime =
        null!, setStates = null!, getStates = null!, getDerivatives = null!, getIndicators = null!;
    private FmiFunction? enterEventMode, enterContinuousTime;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool SetTime(double time)
    {
        Time = time;
        return Begin(setTime) && Check(((delegate* unmanaged<nint, double, FmiStatus>)setTime.Address)(Handle, time));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool SetStates(ReadOnlySpan<double> state) => Exchange(setStates, state);

    public bool GetStates(Span<double> state) => Exchange(getStates, state);

    public bool GetNominals(Span<double> nominals) => Exchange(Function("GetNominalsOfContinuousStates"), nominals);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool GetDerivatives(Span<double> derivatives) => Exchange(getDerivatives, derivatives);

    public bool GetIndicators(Span<double> indicators) => Exchange(getIndicators, indicators);

    public bool EnterEventMode() => Call(enterEventMode ??= Function("EnterEventMode"));

    public bool EnterContinuousTime() => Call(enterContinuousTime!);

    /// <summary>
    /// In event mode, updates the discrete states until they rest. False also if the FMU wants to stop or never rests.
    /// </summary>
    /// <param name="nextEventTime">The next time event, or positive infinity.</param>
    public bool SettleEvent(out double nextEventTime)
    {
        nextEventTime = double.PositiveInfinity;
        for (int i = 0; i < MaxEventIterations && UpdateDiscreteStates(out EventResult result); i++)
        {
            (WantsToStop, nextEventTime) = (result.Terminate, result.NextEventTime);
            if (result.Terminate || !result.Again)
            {
                return !result.Terminate;
            }
        }

        return false;
    }

    /// <summary>
    /// Tells the FMU that the present point is accepted. Time may not go back behind it, except to a saved state.
    /// </summary>
    public abstract bool CompleteStep(out bool eventNeeded);

    protected abstract bool UpdateDiscreteStates(out EventResult result);

    /// <summary>FMI 3.0 wants both numbers asked for once structural parameters have changed.</summary>
    private bool HasDeclaredSizes()
    {
        return Is("GetNumberOfContinuousStates", Description.StateCount)
            && Is("GetNumberOfEventIndicators", Description.IndicatorCount);

        bool Is(string name, int declared)
        {
            nuint count = 0;
            FmiFunction ask = Function(name);
            return Begin(ask) && Check(((delegate* unmanaged<nint, nuint*, FmiStatus>)ask.Address)(Handle, &count))
                && count == (nuint)declared;
        }
    }

    private void BindModelExchange()
    {
        (setTime, setStates, getStates) =
            (Function("SetTime"), Function("SetContinuousStates"), Function("GetContinuousStates"));
        getDerivatives = Function(Description.FmiVersion == 2 ? "GetDerivatives" : "GetContinuousStateDerivatives");
        getIndicators = hasIndicators ? Function("GetEventIndicators") : null!;
        (enterEventMode, enterContinuousTime) = (Function("EnterEventMode"), Function("EnterContinuousTimeMode"));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool Exchange(FmiFunction function, ReadOnlySpan<double> vector)
    {
        fixed (double* values = vector)
        {
            return vector.IsEmpty || (Begin(function)
                && Check(((delegate* unmanaged<nint, double*, nuint, FmiStatus>)function.Address)(Handle, values,
                    (nuint)vector.Length)));
        }
    }
}
