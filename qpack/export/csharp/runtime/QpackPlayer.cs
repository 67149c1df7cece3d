// Plays .qpk files, through qpack_player.c. Times are in seconds.
using System;
using System.Runtime.InteropServices;
using System.Text;

namespace Qpack
{
    public struct Clip
    {
        public string Name;

        /// <summary>The times of its first and last keys.</summary>
        public double Start, End;
    }

    public struct Joint
    {
        public string Name;

        /// <summary>-1 for a root.</summary>
        public int Parent;

        /// <summary>Its morph targets, among a player's Weights.</summary>
        public int FirstWeight, WeightCount;
    }

    /// <summary>An open file. Any number of players may share it.</summary>
    public sealed class QpkFile : IDisposable
    {
        public readonly Clip[] Clips;

        readonly int size;
        IntPtr address;

        /// <summary>It keeps a copy of the bytes.</summary>
        public QpkFile(byte[] bytes)
        {
            if (bytes == null) throw new ArgumentNullException("bytes");
            int status;
            size = bytes.Length;
            address = Playing.qpack_play_file(bytes, size, out status);
            Playing.Check(status);
            var row = new double[8];
            Clips = new Clip[Playing.qpack_play_clip_count(address)];
            for (int i = 0; i < Clips.Length; i++)
            {
                string name = Playing.Name(Playing.qpack_play_clip(address, i, row), row);
                Clips[i] = new Clip { Name = name, Start = row[1], End = row[2] };
            }
        }

        ~QpkFile() { Dispose(); }

        /// <summary>Its players go on working.</summary>
        public void Dispose()
        {
            lock (Playing.Users)
            {
                if (address != IntPtr.Zero) Playing.qpack_play_file_free(address);
                address = IntPtr.Zero;
            }
            GC.SuppressFinalize(this);
        }

        /// <summary>By default a player may take 256 MiB, or 2,048 times the file.</summary>
        public ClipPlayer Player(int clip = 0, long maxBytes = 0)
        {
            if (clip < 0 || clip >= Clips.Length) throw new EncodeException("there is no clip " + clip);
            double most = maxBytes > 0 ? maxBytes : Math.Max(1L << 28, 2048L * size);
            lock (Playing.Users)
            {
                if (address == IntPtr.Zero) throw new ObjectDisposedException("QpkFile");
                int status;
                IntPtr player = Playing.qpack_play_player(address, clip, most, out status);
                Playing.Check(status);
                return new ClipPlayer(player, Clips[clip]);
            }
        }

        public ClipPlayer Player(string name, long maxBytes = 0)
        {
            int clip = Array.FindIndex(Clips, own => own.Name == name);
            if (clip < 0) throw new EncodeException("there is no clip called " + name);
            return Player(clip, maxBytes);
        }
    }

    /// <summary>Plays one clip, on one thread at a time.</summary>
    public sealed class ClipPlayer : IDisposable
    {
        public readonly Clip Clip;
        public readonly Joint[] Joints;

        /// <summary>The last pose, relative to each joint's parent: x, y, z, w for each rotation,
        /// and x, y, z for each translation and scale.</summary>
        public readonly float[] Rotations, Translations, Scales, Weights;

        IntPtr address;

        internal ClipPlayer(IntPtr player, Clip clip)
        {
            var row = new double[8];
            address = player;
            Clip = clip;
            Playing.qpack_play_counts(address, row);
            Joints = new Joint[(int)row[0]];
            Rotations = new float[4 * Joints.Length];
            Translations = new float[3 * Joints.Length];
            Scales = new float[3 * Joints.Length];
            Weights = new float[(int)row[1]];
            for (int i = 0; i < Joints.Length; i++)
            {
                string name = Playing.Name(Playing.qpack_play_joint(address, i, row), row);
                Joints[i] = new Joint { Name = name, Parent = (int)row[1], FirstWeight = (int)row[2], WeightCount = (int)row[3] };
            }
        }

        ~ClipPlayer() { Dispose(); }

        public void Dispose()
        {
            lock (Playing.Users)
            {
                if (address != IntPtr.Zero) Playing.qpack_play_player_free(address);
                address = IntPtr.Zero;
            }
            GC.SuppressFinalize(this);
        }

        IntPtr Open
        {
            get
            {
                if (address == IntPtr.Zero) throw new ObjectDisposedException("ClipPlayer");
                return address;
            }
        }

        /// <summary>Fills the four arrays. Outside the clip, its first or last key holds.</summary>
        public void Sample(double time)
        {
            if (double.IsNaN(time)) throw new EncodeException("the time must not be NaN");
            Playing.Check(Playing.qpack_play_sample(Open, time, Rotations, Translations, Scales, Weights));
            GC.KeepAlive(this);
        }

        /// <summary>Takes the arrays through the hierarchy: 16 numbers a joint, column by column.</summary>
        public void Matrices(float[] matrices)
        {
            if (matrices == null || matrices.Length < 16 * Joints.Length)
                throw new EncodeException("matrices needs 16 numbers for each of " + Joints.Length + " joints");
            Playing.qpack_play_matrices(Open, Rotations, Translations, Scales, matrices);
            GC.KeepAlive(this);
        }
    }

    internal static class Playing
    {
#if (UNITY_IOS || UNITY_WEBGL) && !UNITY_EDITOR
        const string Library = "__Internal";
#else
        const string Library = "qpack_player";
#endif
        const CallingConvention C = CallingConvention.Cdecl;

        // Guards each file's count of users, which finalisers change on a thread of their own.
        internal static readonly object Users = new object();

        [DllImport(Library, CallingConvention = C)]
        internal static extern IntPtr qpack_play_file(byte[] bytes, int size, out int status);

        [DllImport(Library, CallingConvention = C)]
        internal static extern void qpack_play_file_free(IntPtr file);

        [DllImport(Library, CallingConvention = C)]
        internal static extern int qpack_play_clip_count(IntPtr file);

        [DllImport(Library, CallingConvention = C)]
        internal static extern IntPtr qpack_play_clip(IntPtr file, int clip, [Out] double[] row);

        [DllImport(Library, CallingConvention = C)]
        internal static extern IntPtr qpack_play_player(IntPtr file, int clip, double mostBytes,
            out int status);

        [DllImport(Library, CallingConvention = C)]
        internal static extern void qpack_play_player_free(IntPtr player);

        [DllImport(Library, CallingConvention = C)]
        internal static extern void qpack_play_counts(IntPtr player, [Out] double[] row);

        [DllImport(Library, CallingConvention = C)]
        internal static extern IntPtr qpack_play_joint(IntPtr player, int joint, [Out] double[] row);

        [DllImport(Library, CallingConvention = C)]
        internal static extern int qpack_play_sample(IntPtr player, double time,
            [Out] float[] rotations, [Out] float[] translations, [Out] float[] scales,
            [Out] float[] weights);

        [DllImport(Library, CallingConvention = C)]
        internal static extern void qpack_play_matrices(IntPtr player, float[] rotations,
            float[] translations, float[] scales, [Out] float[] matrices);

        internal static string Name(IntPtr text, double[] row)
        {
            var bytes = new byte[(int)row[0]];
            Marshal.Copy(text, bytes, 0, bytes.Length);
            return Encoding.UTF8.GetString(bytes);
        }

        internal static void Check(int number)
        {
            var status = (Status)number;
            if (status == Status.Ok) return;
            string message = status == Status.NotQpk ? "this is not a .qpk file"
                : status == Status.OtherVersion ? "this .qpk file is not of version 2; `qpack pack` upgrades one of version 1"
                : status == Status.NoRoom ? "the clip needs more memory than maxBytes allows, or than there is"
                : "the .qpk file is cut short or damaged (" + status + ")";
            throw new DecodeException(message, status);
        }
    }
}
