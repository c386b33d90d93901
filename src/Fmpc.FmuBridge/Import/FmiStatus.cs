namespace Fmpc.FmuBridge.Import;

/// <summary>What an FMI function returns, in both versions.</summary>
internal enum FmiStatus { Ok, Warning, Discard, Error, Fatal }
