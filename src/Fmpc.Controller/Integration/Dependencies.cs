using Fmpc.Controller.Numerics;

namespace Fmpc.Controller.Integration;

/// <summary>Finds which of (ẋ, y) depend on which of (x, u); for set-up work.</summary>
internal sealed class Dependencies
{
    private readonly IOdeModel model;
    private readonly double time;
    private readonly double[] scale;
    private readonly HashSet<int>[] rows;

    private Dependencies(IOdeModel model, double time, double[] scale)
    {
        this.model = model;
        this.time = time;
        this.scale = scale;
        rows = [.. Enumerable.Range(0, model.InitialState.Length + model.OutputCount).Select(_ => new HashSet<int>())];
    }

    /// <summary>What the model says of ∂f/∂x, unchecked. Null unless it says it for every row.</summary>
    public static Sparsity? Declared(IOdeModel model)
    {
        int[]?[] declared = [.. Enumerable.Range(0, model.InitialState.Length).Select(row => Declared(model, row))];
        return declared.Contains(null) ? null : new([.. declared.OfType<int[]>()], declared.Length);
    }

    /// <summary>
    /// Moves each of (x, u) in turn: up and down from a point, and once from a point beside it, where fewer terms vanish.
    /// What the model declares is added, since it also knows the branches that are not taken here.
    /// </summary>
    /// <param name="model">The model.</param>
    /// <param name="time">The time.</param>
    /// <param name="point">(x, u).</param>
    /// <param name="scale">The typical size of each entry of the point.</param>
    public static Sparsity Probe(IOdeModel model, double time, double[] point, double[] scale)
    {
        var found = new Dependencies(model, time, scale);
        found.Sweep([.. point], 1e-2);
        found.Sweep([.. point], -1e-2);
        found.Sweep([.. point.Select((value, j) => value + (2e-3 * (1.5 + Math.Sin(j + 1)) * scale[j]))], 5e-3);
        for (int i = 0; i < model.InitialState.Length; i++)
        {
            // Tools that do not know say "everything", which would cost a difference for each state.
            if (Declared(model, i) is { } declared && declared.Length <= 16 + (4 * found.rows[i].Count))
            {
                found.rows[i].UnionWith(declared);
            }
        }

        return new([.. found.rows.Select(row => row.Order().ToArray())], point.Length);
    }

    /// <summary>Computes (ẋ, y) at (x, u). False unless they are finite.</summary>
    public static bool Evaluate(IOdeModel model, double time, double[] point, double[] value)
    {
        int n = model.InitialState.Length;
        return model.Evaluate(time, point.AsSpan(0, n), point.AsSpan(n), value.AsSpan(0, n), value.AsSpan(n))
            && Dense.IsFinite(value);
    }

    private static int[]? Declared(IOdeModel model, int row) =>
        model.StateDependencies(row)?.Where(column => column >= 0 && column < model.InitialState.Length).Distinct()
            .Order().ToArray();

    private void Sweep(double[] point, double share)
    {
        double[] value = new double[rows.Length], moved = new double[rows.Length], noise = new double[rows.Length];
        if (!Evaluate(model, time, point, value))
        {
            return;
        }

        // A model with a solver inside does not repeat its last digits.
        for (int j = 0; j < Math.Min(point.Length, 3); j++)
        {
            if (Move(point, j, share, moved) && Evaluate(model, time, point, moved))
            {
                noise = [.. noise.Select((size, i) => Math.Max(size, 8 * Math.Abs(moved[i] - value[i])))];
            }
        }

        for (int j = 0; j < point.Length; j++)
        {
            for (int i = Move(point, j, share, moved) ? 0 : rows.Length; i < rows.Length; i++)
            {
                if (Math.Abs(moved[i] - value[i]) > noise[i])
                {
                    rows[i].Add(j);
                }
            }
        }
    }

    /// <summary>Evaluates with one entry moved, by less if the model's domain ends sooner.</summary>
    private bool Move(double[] point, int column, double share, double[] value)
    {
        double centre = point[column];
        bool isDefined = false;
        for (; !isDefined && Math.Abs(share) > 1e-9; share /= 1000)
        {
            point[column] = centre + (share * scale[column]);
            isDefined = Evaluate(model, time, point, value);
        }

        point[column] = centre;
        return isDefined;
    }
}
