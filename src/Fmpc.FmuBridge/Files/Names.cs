namespace Fmpc.FmuBridge.Files;

/// <summary>Helps with a name that a user got wrong.</summary>
internal static class Names
{
    private const int MostListed = 12;
    private const int LongestCompared = 200;

    /// <summary>The known name that is most likely meant, or null if none is close.</summary>
    public static string? Nearest(string name, IEnumerable<string> known)
    {
        if (name.Length > LongestCompared)
        {
            return null;
        }

        string wanted = name.ToLowerInvariant();
        int allowed = Math.Max(1, (name.Length + 1) / 3);
        return known
            .Where(candidate => candidate.Length <= LongestCompared)
            .Select(candidate => (Name: candidate, Lower: candidate.ToLowerInvariant()))
            .Select(candidate => (candidate.Name, candidate.Lower, Distance: Distance(wanted, candidate.Lower)))
            .Where(candidate =>
                (candidate.Distance <= allowed && candidate.Distance < Math.Max(wanted.Length, candidate.Lower.Length))
                || IsPart(wanted, candidate.Lower) || IsPart(candidate.Lower, wanted))
            .OrderBy(candidate => candidate.Distance)
            .ThenBy(candidate => candidate.Name, StringComparer.Ordinal)
            .Select(candidate => candidate.Name)
            .FirstOrDefault();
    }

    /// <summary>A sentence that suggests the nearest name, or else lists the known ones.</summary>
    public static string Suggest(string name, IEnumerable<string> known) =>
        Nearest(name, known) is { } nearest ? $"Did you mean '{nearest}'?"
        : known.Any() ? $"Choose from {List(known)}."
        : "There is none to choose from.";

    /// <summary>The first few names, in quotes, and how many more there are.</summary>
    public static string List(IEnumerable<string> names)
    {
        int count = names.Count(), more = count > MostListed + 2 ? count - MostListed : 0;
        return string.Join(", ", names.Take(count - more).Select(name => $"'{SafeText.Excerpt(name)}'"))
            + (more > 0 ? $" and {more} more" : "");
    }

    private static bool IsPart(string part, string whole) =>
        (part.Length >= 4 && whole.Contains(part, StringComparison.Ordinal))
            || whole.EndsWith("." + part, StringComparison.Ordinal);

    /// <summary>
    /// The fewest insertions, deletions, changes and swaps of neighbours that turn one text into the other.
    /// </summary>
    private static int Distance(string a, string b)
    {
        int[] older = new int[b.Length + 1], old = new int[b.Length + 1], row = [.. Enumerable.Range(0, b.Length + 1)];
        for (int i = 1; i <= a.Length; i++)
        {
            (older, old, row) = (old, row, older);
            row[0] = i;
            for (int j = 1; j <= b.Length; j++)
            {
                row[j] = Math.Min(Math.Min(old[j], row[j - 1]) + 1, old[j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1));
                if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                {
                    row[j] = Math.Min(row[j], older[j - 2] + 1);
                }
            }
        }

        return row[b.Length];
    }
}
