namespace Fmpc.FmuBridge.Import;

/// <summary>What a user should know about an FMU before a run. It is found wherever the FMU is first loaded, deep below any command.</summary>
internal static class FmuWarnings
{
    private static readonly AsyncLocal<Action<string>?> Listener = new();

    /// <summary>Passes each different warning once to a receiver, for the rest of the calling flow.</summary>
    public static void Listen(Action<string> receiver)
    {
        var seen = new HashSet<string>();
        Listener.Value = warning =>
        {
            lock (seen)
            {
                if (seen.Add(warning))
                {
                    receiver(warning);
                }
            }
        };
    }

    public static void Raise(string warning) => Listener.Value?.Invoke(warning);
}
