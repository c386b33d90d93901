using Fmpc.FmuBridge.Import;

namespace Fmpc.FmuBridge.Prediction;

// Keeping modes in slots, and the ways back to them.
internal partial class HybridFmuModel
{
    public bool Save(int slot)
    {
        // At the event itself a relation could go either way, so a later point is the better one to come back to.
        if (latestIsInMode && !usesState)
        {
            latestIsInMode = false;
            current.Anchor.Set(Latest);
            if (!Look(current.Anchor, current.Indicators, current.Signature))
            {
                return Fail();
            }
        }

        return Keep(slot, current);
    }

    public bool Restore(int slot)
    {
        if (slot >= slots.Count || slots[slot] is not DiscreteMode mode)
        {
            return false;
        }

        if (mode == current)
        {
            return true;
        }

        bool timeEventBetween = !IsSameTime(mode.NextEventTime, current.NextEventTime);
        (current, latestIsInMode) = (mode, false);
        return (Instance.Failure < FmiStatus.Error
            && (mode.Saved != 0 ? ReturnToState() : !timeEventBetween && Reevaluate())) || Recover();
    }

    /// <remarks>A replay keeps only the last events, so only the FMU's own state repeats exactly.</remarks>
    public byte[] Serialize(int slot) =>
    [
        .. slots[slot]!.Bytes,
        .. Instance.SerializeState(slots[slot]!.Saved)
            ?? throw new NotSupportedException($"{Instance.Description.Source} cannot serialise its FMU state."),
    ];

    public bool Deserialize(int slot, ReadOnlySpan<byte> bytes)
    {
        DiscreteMode mode = Unused();
        int length = mode.Bytes.Length;
        if (bytes.Length < length)
        {
            return false;
        }

        bytes[..length].CopyTo(mode.Bytes);
        Instance.FreeState(ref mode.Saved);
        return mode.IsValid && (bytes.Length == length || Instance.DeserializeState(bytes[length..], ref mode.Saved))
            ? Keep(slot, mode)
            : Fail();
    }

    protected override bool Rebuild()
    {
        // Saved states die with the instance, so those still in use move to the new one as bytes.
        (DiscreteMode Mode, byte[]? Bytes)[] moved =
            [.. pool.Where(mode => mode.Saved != 0 && InUse(mode))
                .Select(mode => (mode, Instance.SerializeState(mode.Saved)))];
        Restart(current.ReplayStart);
        foreach ((DiscreteMode mode, byte[]? bytes) in moved)
        {
            Instance.DeserializeState(bytes, ref mode.Saved);
        }

        if (current.Saved != 0)
        {
            return ReturnToState();
        }

        for (int i = 0; i < current.EventCount; i++)
        {
            if (!RunEvent(current.Event(i)) || !Instance.EnterContinuousTime())
            {
                return false;
            }
        }

        return true;
    }

    private bool ReturnToState()
    {
        Forget();
        MarkEarliestPoint(current.Anchor.Time, current.Anchor.State);
        return Instance.EnterEventMode() && Instance.SetState(current.Saved) && Instance.SettleEvent(out due)
            && Instance.EnterContinuousTime();
    }

    /// <remarks>The standard forbids going back behind an event. OpenModelica allows it, and by default has no FMU state.
    /// An FMU that objects is not asked again.</remarks>
    private bool Reevaluate()
    {
        if (refusesToGoBack || !RunEvent(current.Anchor) || !Instance.EnterContinuousTime()
            || !Look(current.Anchor, indicatorValues, signature))
        {
            refusesToGoBack = true;
            return false;
        }

        for (int i = 0; i < signature.Length; i++)
        {
            // Some FMUs differ in the last bits at the same point.
            if (Math.Abs(signature[i] - current.Signature[i]) > 1e-9 * Math.Abs(signature[i]))
            {
                return false;
            }
        }

        return SameSides(indicatorValues, current.Indicators);
    }

    private bool Keep(int slot, DiscreteMode mode)
    {
        while (slots.Count <= slot)
        {
            slots.Add(null);
        }

        slots[slot]?.Users -= 1;
        slots[slot] = mode;
        mode.Users++;
        return true;
    }

    private bool InUse(DiscreteMode mode) => mode.Users > 0 || mode == current;

    private DiscreteMode Unused()
    {
        foreach (DiscreteMode mode in pool)
        {
            if (!InUse(mode))
            {
                return mode;
            }
        }

        pool.Add(new DiscreteMode(InitialState.Length, InputCount, IndicatorCount, signature.Length));
        return pool[^1];
    }
}
