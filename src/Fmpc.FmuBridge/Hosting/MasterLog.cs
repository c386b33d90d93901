using Fmpc.Controller;
using Fmpc.FmuBridge.Files;
using Fmpc.FmuBridge.Import;
using NLog;
using NLog.Common;
using NLog.Config;
using NLog.Targets;

namespace Fmpc.FmuBridge.Hosting;

/// <summary>
/// One instance's messages, on their way through NLog to the master's logger. Each is one line, sent on the calling thread.
/// </summary>
internal sealed class MasterLog
{
    /// <summary>A factory of our own, since a master written in .NET may use the global one.</summary>
    private static readonly Logger Logger = CreateLogger();

    private readonly int fmiVersion;
    private readonly bool loggingOn;
    private readonly Action<FmiStatus, string, string>? deliver;
    private readonly HashSet<string> enabled = [];

    /// <param name="fmiVersion">2 or 3.</param>
    /// <param name="loggingOn">What the master asked for at instantiation.</param>
    /// <param name="deliver">The master's logger, which takes status, category and message. Some masters have none.</param>
    public MasterLog(int fmiVersion, bool loggingOn, Action<FmiStatus, string, string>? deliver)
    {
        (this.fmiVersion, this.loggingOn, this.deliver) = (fmiVersion, loggingOn, deliver);
        Reset();
    }

    /// <summary>The categories of information, warnings and errors.</summary>
    public static IReadOnlyList<(string Name, string Description)> Categories { get; } =
    [
        ("logEvents", "The design made at the start, and messages from the model"),
        ("logStatusWarning", "The start of each spell of failed solves"),
        ("logStatusError", "Why a call was refused"),
    ];

    /// <summary>Whether <see cref="Info"/> reaches the master, so that its text is worth making.</summary>
    public bool WantsInfo => deliver != null && enabled.Contains(Categories[0].Name);

    /// <summary>
    /// Without <c>loggingOn</c>, FMI 3.0 forbids every message, while FMI 2.0 turns off only what serves debugging.
    /// </summary>
    public void Reset()
    {
        enabled.Clear();
        enabled.UnionWith(Categories.Skip(loggingOn ? 0 : fmiVersion == 2 ? 1 : Categories.Count)
            .Select(category => category.Name));
    }

    /// <summary>Turns categories on or off. None means all.</summary>
    /// <exception cref="FmpcException">A category is unknown.</exception>
    public void Switch(bool on, IReadOnlyList<string> categories)
    {
        string[] known = [.. Categories.Select(category => category.Name)];
        if (categories.Except(known).FirstOrDefault() is string unknown)
        {
            throw new FmpcException(
                $"There is no log category '{SafeText.Excerpt(unknown)}'. {Names.Suggest(unknown, known)}");
        }

        foreach (string category in categories.Count == 0 ? known : categories)
        {
            _ = on ? enabled.Add(category) : enabled.Remove(category);
        }
    }

    public void Info(string message) => Write(LogLevel.Info, FmiStatus.Ok, Categories[0].Name, message);

    public void Warn(string message) => Write(LogLevel.Warn, FmiStatus.Warning, Categories[1].Name, message);

    public void Error(string message) => Write(LogLevel.Error, FmiStatus.Error, Categories[2].Name, message);

    private static Logger CreateLogger()
    {
        var factory = new LogFactory { AutoShutdown = false };
        var configuration = new LoggingConfiguration(factory);
        configuration.AddRuleForAllLevels(new MasterTarget { Name = "master" });
        factory.Configuration = configuration;
        return factory.GetLogger("fmpc");
    }

    private void Write(LogLevel level, FmiStatus status, string category, string message)
    {
        // FMI 2.0 promises a message with every error status.
        if (deliver != null && (enabled.Contains(category) || (fmiVersion == 2 && status == FmiStatus.Error)))
        {
            string text = SafeText.Line(message.ReplaceLineEndings(" "));
            Logger.Log(new MasterEvent(line => deliver(status, category, line)) { Level = level, Message = text });
        }
    }

    private sealed class MasterEvent(Action<string> deliver) : LogEventInfo
    {
        public void Deliver() => deliver(Message);
    }

    private sealed class MasterTarget : Target
    {
        /// <summary>
        /// Takes no lock: one held while a master's logger runs would make its instances wait for each other.
        /// </summary>
        protected override void WriteAsyncThreadSafe(AsyncLogEventInfo logEvent)
        {
            ((MasterEvent)logEvent.LogEvent).Deliver();
            logEvent.Continuation(null);
        }
    }
}
