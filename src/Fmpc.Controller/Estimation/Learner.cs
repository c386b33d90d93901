using Fmpc.Controller.Numerics;

namespace Fmpc.Controller.Estimation;

/// <summary>
/// Refits the model's parameters to each full recording, and keeps what the earlier ones have shown as a mean and an
/// information matrix. The model gets a change only in the directions that the data have fixed. All parameters here are
/// in shares of their ranges.
/// </summary>
internal sealed class Learner
{
    /// <summary>The share of the information that is left after one more recording.</summary>
    private const double Memory = 0.95;

    /// <summary>The model gets half of a change whose standard deviation is a little below this.</summary>
    private const double Known = 0.05;

    /// <summary>
    /// A model that misses by less than this, in units of the measurements, is right; and by less than the other, good.
    /// </summary>
    private const double Right = 1e-3, Good = 0.1;

    private const int MostRounds = 6;

    private readonly Estimator estimator;
    private readonly Recording recording;
    private readonly ParameterFit fit;
    private readonly LearnedParameter[] parameters;
    private readonly double[] mean, given, change;
    private readonly Matrix information, vague, covariance;

    /// <summary>The diagonal of the inverse of <see cref="information"/>.</summary>
    private readonly double[] variances;
    private readonly LinearSystem system;

    public Learner(Estimator estimator, Recording recording, ParameterFit fit, LearnedParameter[] parameters)
    {
        this.estimator = estimator;
        this.recording = recording;
        this.fit = fit;
        this.parameters = parameters;
        int count = parameters.Length;
        Values = [.. parameters.Select(parameter => parameter.Start)];
        mean = [.. parameters.Select(parameter => (parameter.Start - parameter.Min) / (parameter.Max - parameter.Min))];
        given = [.. mean];
        change = new double[count];
        variances = [.. mean.Select(_ => 1.0)];
        information = Matrix.Identity(count);
        vague = Matrix.Identity(count);
        covariance = new(count, count);
        system = new(count);
    }

    /// <summary>What the model has, in the parameters' own units.</summary>
    public double[] Values { get; }

    /// <summary>Takes the measurements at the estimator's time, after the observer has.</summary>
    public void Take(ReadOnlySpan<double> measured)
    {
        recording.Add(measured);
        if (recording.IsFull)
        {
            Array.Clear(fit.Unknowns);
            given.CopyTo(fit.Unknowns, 0);
            double miss = fit.Evaluate();
            if (miss > Right)
            {
                miss = Give(Refit());
            }

            recording.Restart(isLonger: miss < Good);
        }
    }

    /// <summary>Call it before the model's memory is exchanged, which belongs to these parameters.</summary>
    public void Exchange(StateArchive archive)
    {
        double[] before = [.. Values];
        archive.Exchange("learned", Values);
        archive.Exchange("learned shares", given);
        archive.Exchange("learned mean", mean);
        archive.Exchange("learned information", information.Data);
        archive.Exchange("learned variances", variances);
        if (!before.AsSpan().SequenceEqual(Values) && !SetValues())
        {
            throw StateArchive.Unusable("the model refuses its learned parameters");
        }

        recording.Exchange(archive);
    }

    /// <summary>
    /// Goes on from an evaluated fit. False if the model or the algebra fails, which leaves what was known as it is.
    /// </summary>
    private bool Refit()
    {
        bool hasChanged = false;
        for (int round = 1; ; round++)
        {
            ReadOnlySpan<double> step = fit.Differentiate() ? fit.Solve(mean, vague, covariance) : default;
            hasChanged |= !step.IsEmpty && Contradicts(step);
            step = step.IsEmpty || hasChanged ? step : fit.Solve(mean, information, covariance);
            if (step.IsEmpty)
            {
                return false;
            }

            Dense.AddScaled(fit.Unknowns, 1, step);
            for (int j = 0; j < mean.Length; j++)
            {
                fit.Unknowns[j] = Math.Clamp(fit.Unknowns[j], 0, 1);
            }

            if (round == MostRounds || Dense.MaxAbs(step) < 3e-3)
            {
                return Remember();
            }

            if (!fit.Set(fit.Unknowns) || double.IsNaN(fit.Evaluate()))
            {
                return false;
            }
        }
    }

    /// <summary>
    /// Whether this recording alone says something else than the earlier ones, as when a payload is picked up.
    /// </summary>
    private bool Contradicts(ReadOnlySpan<double> step)
    {
        for (int j = 0; j < mean.Length; j++)
        {
            if (Math.Pow(fit.Unknowns[j] + step[j] - mean[j], 2) > 25 * (covariance[j, j] + variances[j]))
            {
                return true;
            }
        }

        return false;
    }

    private bool Remember()
    {
        covariance.CopyTo(system.Matrix);
        if (!system.Factor())
        {
            return false;
        }

        for (int j = 0; j < mean.Length; j++)
        {
            mean[j] = fit.Unknowns[j];
            variances[j] = covariance[j, j];
            vague[j].CopyTo(information[j]);
            system.Solve(information[j]);
            Dense.Scale(information[j], Memory);
            information[j, j] += 1 - Memory;
        }

        return true;
    }

    /// <summary>
    /// Gives the model its parameters again, with what is known of the change. Returns the miss that is left, or NaN.
    /// </summary>
    private double Give(bool isFitted)
    {
        Dense.Combine(change, mean, -1, given);
        double wanted = Dense.MaxAbs(change);
        double miss = isFitted && fit.Set(fit.Unknowns) ? fit.Evaluate() : double.NaN;
        if (double.IsNaN(miss) || !KeepKnownPart() || !KeepKnownPart() || Dense.MaxAbs(change) < 1e-4)
        {
            SetValues();
            return miss;
        }

        for (int j = 0; j < mean.Length; j++)
        {
            given[j] = Math.Clamp(given[j] + change[j], 0, 1);
            Values[j] = parameters[j].At(given[j]);
        }

        SetValues();

        // The observer has put the old model's error down to loads. Those would now act on top of the new model.
        if (miss < Good && Dense.MaxAbs(change) > Math.Max(0.02, 0.8 * wanted))
        {
            estimator.Adopt(recording.LastState, fit.Loads);
        }

        return miss;
    }

    private bool SetValues() => ((IOdeModel)estimator.Dynamics.Model).SetParameters(Values);

    /// <summary>Takes from <see cref="change"/> the part that the data leave open.</summary>
    private bool KeepKnownPart()
    {
        Span<double> open = stackalloc double[change.Length];
        for (int j = 0; j < change.Length; j++)
        {
            Dense.Combine(system.Matrix[j], vague[j], Known * Known, information[j]);
            open[j] = change[j];
        }

        if (!system.Factor())
        {
            return false;
        }

        system.Solve(open);
        Dense.AddScaled(change, -1, open);
        return Dense.IsFinite(change);
    }
}
