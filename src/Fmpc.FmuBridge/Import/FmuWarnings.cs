namespace Fmpc.FmuBridge.Import;

/// <summary>
/// Listens for what a user should know about an FMU before a run. That is found wherever the FMU is first loaded, deep
/// below any command. Until it is disposed, the innermost listener of the calling flow passes on each different warning
/// once.
/// </summary>
internal sealed class FmuWarnings : IDisposable
{
    private static readonly AsyncLocal<FmuWarnings?> Innermost = new();

    private readonly FmuWarnings? outer = Innermost.Value;
    private readonly List<string> heard = [];
    private readonly Action<string> receiver;

    public FmuWarnings(Action<string> receiver)
    {
        this.receiver = receiver;
        Innermost.Value = this;
    }

    public IReadOnlyList<string> Heard => heard;

    public static void Raise(string warning) => Innermost.Value?.Take(warning);

    public void Dispose() => Innermost.Value = outer;

    private void Take(string warning)
    {
        lock (heard)
        {
            if (!heard.Contains(warning))
            {
                heard.Add(warning);
                receiver(warning);
            }
        }
    }
}
