namespace Fmpc.FmuBridge.Simulation;

/// <summary>
/// The messages of a run, in constant memory: the first and the last hundred. An FMU may log from a thread of its own.
/// </summary>
internal sealed class RunLog
{
    private const int Kept = 100;

    private readonly List<string> first = [];
    private readonly Queue<string> last = [];
    private readonly Lock guard = new();
    private long dropped;

    public void Add(string source, string message)
    {
        lock (guard)
        {
            last.Enqueue($"{source}: {message}");
            if (first.Count < Kept)
            {
                first.Add(last.Dequeue());
            }
            else if (last.Count > Kept)
            {
                last.Dequeue();
                dropped++;
            }
        }
    }

    public IReadOnlyList<string> Lines()
    {
        lock (guard)
        {
            return dropped == 0 ? [.. first, .. last] : [.. first, $"({dropped} lines are left out.)", .. last];
        }
    }
}
