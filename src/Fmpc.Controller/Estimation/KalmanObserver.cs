using Fmpc.Controller.Integration;
using Fmpc.Controller.Numerics;
using Fmpc.Controller.Prediction;

namespace Fmpc.Controller.Estimation;

/// <summary>
/// An extended Kalman filter on the model, with each input's disturbance and gain as extra states. So is an offset for each measurement
/// beside the outputs: a fault that no input explains then goes there, and leaves no lasting error in the outputs. The state is corrected
/// along a fixed set of directions: all of them in a small model, and in a large one those that inputs and loads excite, so that the
/// work grows only linearly with the number of states.
/// </summary>
internal sealed class KalmanObserver : Estimator
{
    private const int MaxDirections = 24;

    /// <summary>The step for differences, as a share of a direction.</summary>
    private const double Step = 1e-3;

    private readonly IOdeModel model;
    private readonly KalmanFilter filter;

    /// <summary>Each row is a direction in (x, d), with the length of a change that matters.</summary>
    private readonly Matrix directions;

    /// <summary>Turns a change of (x, d) into its parts along the directions.</summary>
    private readonly Matrix parts;
    private readonly Matrix transposedTransition;
    private readonly Matrix drift;
    private readonly Matrix stateSpread;
    private readonly Matrix slopes;
    private readonly double[] noise;
    private readonly double[] point;
    private readonly double[] unchanged;
    private readonly double[] shown;
    private readonly double[] moved;
    private readonly double[] correction;
    private readonly double[] inputScale;

    /// <summary>The measurements that have an offset, and for every measurement its offset in units of its noise.</summary>
    private readonly int[] offsetOwners;
    private readonly double[] offsets;

    /// <summary>The estimate holds the parts along the state's directions, then the offsets, the disturbances and the gains.</summary>
    private readonly int firstOffset, firstDisturbance;
    private bool hasTransition;

    public KalmanObserver(
        Dynamics dynamics, Settings settings, int relativeDegree, StepResponse response, double narrowestFunnel, double time,
        double[] state, bool[] ignored)
        : base(dynamics, settings, relativeDegree, time, state)
    {
        model = (IOdeModel)dynamics.Model;
        int n = state.Length, m = Input.Length, count = model.MeasurementCount;

        // Where a direction moves all states at once, it should move each by about its own scale.
        double length = n > MaxDirections ? Math.Sqrt(n) : 1;
        double[] scale = [.. response.StateScale.Select(unit => unit * length), .. response.InputScale];
        Matrix basis = Basis(response, n);
        offsetOwners = [.. Enumerable.Range(0, settings.MeasuresOutputs ? count : 0).Except(settings.OutputMeasurements).Where(i => !ignored[i])];
        int q = basis.Rows + offsetOwners.Length, size = q + m + m;
        (firstOffset, firstDisturbance, inputScale, offsets) = (basis.Rows, q, response.InputScale, new double[count]);
        double Entry(int k, int i) => k < firstOffset ? (i < n ? basis[k, i] : 0) : (k >= q && i - n == k - q ? 1 : 0);
        (directions, parts) =
            (Matrix.Build(q + m, n + m, (k, i) => Entry(k, i) * scale[i]), Matrix.Build(q + m, n + m, (k, i) => Entry(k, i) / scale[i]));
        (filter, transposedTransition, slopes) = (new(size), Matrix.Identity(size), new(count, size));
        (point, unchanged, correction) = (new double[n + m], new double[n + m], new double[size]);
        (shown, moved) = (new double[count], new double[count]);

        foreach ((int k, int owner) in offsetOwners.Index())
        {
            slopes[owner, firstOffset + k] = 1;
        }

        Measure(shown);
        noise = [.. response.MeasurementReach.Select((reach, i) =>
            ignored[i] ? double.PositiveInfinity
                : Math.Max(settings.Noise[i], ObserverTuning.Noise * (reach > 0 ? reach : 0.1 + Math.Abs(shown[i]))))];
        for (int i = 0; i < m; i++)
        {
            if (settings.OutputMeasurements[i] is >= 0 and int at)
            {
                noise[at] = Math.Max(settings.Noise[at], ObserverTuning.Noise * narrowestFunnel * settings.OutputScale[i]);
            }
        }

        // The disturbance drifts; the states get a little noise of their own, for the faults that no input disturbance explains.
        Matrix steps = ObserverTuning.DisturbanceSteps(settings, response, relativeDegree, narrowestFunnel);
        Matrix root = Matrix.Build(m, size, (i, k) => k < q || k >= q + m ? 0 : steps[i, k - q] / inputScale[k - q]);
        drift = Matrix.Diagonal([.. Enumerable.Range(0, size).Select(k => k < firstOffset ? Math.Pow(0.1 * ObserverTuning.Noise, 2)
            : k < q ? ObserverTuning.OffsetDrift
            : k < q + m ? 0
            : ObserverTuning.GainDrift)]);
        drift.AddTransposedProduct(root, root);

        // A state that the first measurements moved may be off by as much again.
        double[] surprise = new double[size];
        parts.Multiply([.. state.Select((value, i) => value - model.InitialState[i]), .. new double[m]], surprise);
        stateSpread = Matrix.Diagonal([.. surprise.Select((part, k) =>
            k < firstOffset ? Math.Pow(ObserverTuning.StateSpread, 2) + (part * part) : 0)]);
        stateSpread.CopyTo(filter.Covariance);
        for (int k = q; k < size; k++)
        {
            filter.Covariance[k, k] = k < q + m ? Math.Pow(ObserverTuning.DisturbanceSpread, 2) : ObserverTuning.GainVariance;
        }

        if (TakeSlopes())
        {
            for (int i = 0; i < count; i++)
            {
                filter.Update(slopes[i], 0, correction);
            }
        }
    }

    protected override SolveStatus Update(ReadOnlySpan<double> measured)
    {
        // A linear model has one transition for ever. Where the model fails, the last one serves.
        hasTransition = (hasTransition && Dynamics.IsLinear) || TakeTransition() || hasTransition;
        if (!hasTransition || !TakeSlopes())
        {
            return SolveStatus.ModelFailed;
        }

        // A gain acts like a disturbance of the size of its input.
        for (int i = 0, gain = directions.Rows; i < Input.Length; i++, gain++)
        {
            Span<double> effect = transposedTransition[gain][..firstDisturbance];
            transposedTransition[firstDisturbance + i][..firstDisturbance].CopyTo(effect);
            Dense.Scale(effect, MeanInput(i) / inputScale[i]);
        }

        filter.Predict(transposedTransition, 1, drift);
        if (!Dense.IsFinite(filter.Covariance.Data))
        {
            stateSpread.CopyTo(filter.Covariance);
        }

        double[] innovations = moved;
        for (int i = 0; i < shown.Length; i++)
        {
            innovations[i] = ((measured[i] - shown[i]) / noise[i]) - offsets[i];
        }

        if (IsGlitch(Dense.MaxAbs(innovations)))
        {
            return SolveStatus.BadMeasurement;
        }

        Array.Clear(correction);
        for (int i = 0; i < shown.Length; i++)
        {
            filter.AllowJump(slopes[i], innovations[i], correction, stateSpread);
            filter.Update(slopes[i], innovations[i], correction);
        }

        CorrectFaults(filter, 0, inputScale, correction);
        State.CopyTo(point, 0);
        point.AsSpan(State.Length).Clear();
        directions.AddTransposedProductTo(correction, point);
        if (!Dense.IsFinite(point))
        {
            return SolveStatus.ModelFailed;
        }

        point.AsSpan(0, State.Length).CopyTo(State);
        for (int k = 0; k < offsetOwners.Length; k++)
        {
            offsets[offsetOwners[k]] += correction[firstOffset + k];
        }

        return SolveStatus.Solved;
    }

    public override void Exchange(StateArchive archive)
    {
        base.Exchange(archive);
        archive.Exchange("offsets", offsets);
        filter.Exchange(archive, "filter");
        hasTransition = archive.Exchange("has transition", hasTransition) & archive.TryExchange("transition", transposedTransition.Data);
    }

    /// <summary>Orthonormal rows in the scaled state.</summary>
    private static Matrix Basis(StepResponse response, int n)
    {
        if (n <= MaxDirections)
        {
            return Matrix.Identity(n);
        }

        var basis = new Matrix(MaxDirections, n);
        int count = 0;
        foreach (double[] snapshot in response.Snapshots.TakeWhile(_ => count < MaxDirections))
        {
            count += Dense.TryExtend(basis, count, [.. snapshot.Zip(response.StateScale, (move, scale) => move / scale)], 1e-6) ? 1 : 0;
        }

        return basis.Block(0, 0, count, n);
    }

    /// <summary>Sets <see cref="point"/> to the present (x, u + d), moved a little along a direction unless that is negative.</summary>
    private void Move(int direction)
    {
        State.CopyTo(point, 0);
        ModelInput.CopyTo(point.AsSpan(State.Length));
        if (direction >= 0)
        {
            Dense.AddScaled(point, Step, directions[direction]);
        }
    }

    private bool Measure(double[] result, int direction = -1)
    {
        Move(direction);
        return model.Measure(Time, point.AsSpan(0, State.Length), point.AsSpan(State.Length), result) && Dense.IsFinite(result);
    }

    private bool TakeSlopes()
    {
        if (!Dynamics.Simulator.Restore(Simulator.Now) || !Measure(shown))
        {
            return false;
        }

        for (int k = 0; k < firstOffset; k++)
        {
            bool shows = Measure(moved, k);
            for (int i = 0; i < shown.Length; i++)
            {
                slopes[i, k] = shows ? (moved[i] - shown[i]) / (Step * noise[i]) : 0;
            }
        }

        return true;
    }

    /// <summary>The transition over one shift from here. It stands in for the one that led here: it only sets the gain.</summary>
    private bool TakeTransition()
    {
        Resolution resolution = default;
        for (int k = -2; k < directions.Rows; k = k + 1 == firstOffset ? firstDisturbance : k + 1)
        {
            // The first run only finds the resolution that the others share. The offsets stay as they are.
            Move(k);
            if (!Dynamics.Advance(
                Simulator.Now, Time, Settings.Options.Shift, point.AsSpan(0, State.Length), point.AsSpan(State.Length), ref resolution))
            {
                return false;
            }

            if (k < 0)
            {
                point.CopyTo(unchanged, 0);
                continue;
            }

            Dense.AddScaled(point, -1, unchanged);
            parts.Multiply(point, transposedTransition[k]);
            Dense.Scale(transposedTransition[k], 1 / Step);
        }

        return true;
    }
}
