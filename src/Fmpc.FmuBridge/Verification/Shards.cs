using Fmpc.Controller;
using Fmpc.FmuBridge.Files;

namespace Fmpc.FmuBridge.Verification;

/// <summary>Folders that are known to hold each shard of one verification once.</summary>
internal sealed class Shards
{
    private const int MostNamed = 10;

    private readonly (string Folder, Identity Identity)[] parts;

    /// <exception cref="FmpcException">One is no shard or is of another verification, or a shard is missing or there
    /// twice.</exception>
    public Shards(IEnumerable<string> folders)
    {
        parts = [.. folders.Select(folder => (folder, IdentityOf(folder)))];
        foreach ((string folder, Identity identity) in parts)
        {
            if (Difference(identity, Identity) is { } difference)
            {
                throw new FmpcException($"{folder} and {parts[0].Folder} do not belong together: {difference}. "
                    + "Run all shards on the same files, with the same --runs, --seed and number of shards.");
            }
        }

        if (parts.GroupBy(part => part.Identity.Shard, part => part.Folder)
            .FirstOrDefault(same => same.Count() > 1) is { } twice)
        {
            throw new FmpcException($"Shard {twice.Key} is there twice, in {string.Join(" and in ", twice.Take(2))}. Name each shard once.");
        }

        int count = Identity.Shard!.Value.Count;
        if (parts.Length < count)
        {
            IEnumerable<int> missing =
                Enumerable.Range(1, count).Except(parts.Select(part => part.Identity.Shard!.Value.Number));
            throw new FmpcException(
                $"{count - parts.Length} of {count} shards {(count - parts.Length == 1 ? "is" : "are")} missing: "
                + $"{string.Join(", ", missing.Take(MostNamed).Select(number => new Shard(number, count)))}"
                + $"{(count - parts.Length > MostNamed ? " and more" : "")}. Run what is missing with --shard, and name every folder.");
        }
    }

    /// <summary>That of the first shard.</summary>
    public Identity Identity => parts[0].Identity;

    /// <summary>The first shard's copy of the scenario.</summary>
    public string ScenarioPath => Path.Combine(parts[0].Folder, Snapshot.FolderName, Path.GetFileName(Identity.Name));

    /// <exception cref="FmpcException">A shard lacks runs, the copy of the scenario was changed, or a shard would be
    /// overwritten.</exception>
    public void Check(RunPlan plan, Snapshot snapshot, string outputFolder)
    {
        if (snapshot.Hash != Identity.Inputs)
        {
            throw new FmpcException(
                $"{ScenarioPath} or a file beside it was changed after the shard ran. Run that shard again.");
        }

        foreach ((string folder, Identity identity) in parts)
        {
            if (Path.GetRelativePath(folder, outputFolder) == ".")
            {
                throw new FmpcException(
                    $"{outputFolder} is one of the shards, and would be overwritten. Name another folder in --out.");
            }

            using Journal journal = Journal.Read(folder);
            int due = Campaign.Due(plan, identity.Shard).Count();
            if (journal.Count < due)
            {
                throw new FmpcException(
                    $"Shard {identity.Shard} in {folder} is unfinished or damaged: it has {journal.Count} of its "
                    + $"{due} runs. Give its command again, which goes on from there.");
            }
        }
    }

    public void CopyTo(Journal merged)
    {
        foreach ((string folder, _) in parts)
        {
            using Journal journal = Journal.Read(folder);
            foreach (Outcome outcome in journal.Outcomes.Where(outcome => !merged.Has(outcome.Draw.Index)))
            {
                merged.Add(outcome);
            }
        }
    }

    private static Identity IdentityOf(string folder)
    {
        const string Cure = "Name the folders that 'fmpc verify --shard K/N' has written.";
        if (!File.Exists(Path.Combine(folder, Journal.FileName)))
        {
            throw new FmpcException(Directory.Exists(folder)
                ? $"{folder} is not a shard: it has no {Journal.FileName}. {Cure}"
                : $"There is no folder {folder}. {Cure}");
        }

        using Journal journal = Journal.Read(folder);
        return journal.Identity switch
        {
            null =>
                throw new FmpcException($"{Path.Combine(folder, Journal.FileName)} is damaged, or of another version. Run that shard again."),
            { Shard: null } => throw new FmpcException($"{folder} holds a whole verification, not a shard. {Cure}"),
            var identity => identity,
        };
    }

    private static string? Difference(Identity one, Identity other) =>
        one.Inputs != other.Inputs ? "they are of different scenarios, or an FMU or a table differs"
            + (one.Name == other.Name ? "" : $" ({SafeText.Excerpt(one.Name)} and {SafeText.Excerpt(other.Name)})")
        : one.Version != other.Version ? $"they were made by fmpc {one.Version} and {other.Version}"
        : one.Runs != other.Runs ? $"they have --runs {one.Runs} and {other.Runs}"
        : one.Seed != other.Seed ? $"they have --seed {one.Seed} and {other.Seed}"
        : one.Shard!.Value.Count != other.Shard!.Value.Count ? $"they are the shards {one.Shard} and {other.Shard}"
        : null;
}
