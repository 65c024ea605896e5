# One bridge that reads its outstations over TCP and delivers over MQTT. See docs/deployment.md.
# NESO knows you by one static public address, so send this pod's traffic out through a NAT or egress gateway.
apiVersion: apps/v1
# Not a Deployment: even with Recreate, that starts a new pod while an evicted one still runs, and NESO allows one
# connection per client id.
kind: StatefulSet
metadata:
  name: opmeter
spec:
  replicas: 1
  serviceName: opmeter
  # Otherwise a pod that is not ready, as when NESO is down, would block its own replacement.
  podManagementPolicy: Parallel
  selector:
    matchLabels: { app.kubernetes.io/name: opmeter }
  template:
    metadata:
      labels: { app.kubernetes.io/name: opmeter }
      annotations:
        cluster-autoscaler.kubernetes.io/safe-to-evict: "false"
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 15
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: opmeter
          image: registry.example.com/opmeter:0.1.0 # CHANGE: where you pushed the image
          env:
            - { name: OPMETER__HTTP__LISTEN, value: "0.0.0.0:9404" }
            - { name: OPMETER_LOG_FORMAT, value: json }
          ports:
            - { name: http, containerPort: 9404 }
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 2
            timeoutSeconds: 4
            failureThreshold: 30
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 5
            timeoutSeconds: 4
            failureThreshold: 3
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            periodSeconds: 5
            timeoutSeconds: 4
          # No CPU limit, as throttling would delay values. docs/performance.md has the needs of a large site.
          resources:
            requests: { cpu: 100m, memory: 256Mi }
            limits: { memory: 256Mi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: site, mountPath: /etc/opmeter, readOnly: true }
            - { name: state, mountPath: /var/lib/opmeter }
      volumes:
        - name: site
          projected:
            defaultMode: 288 # 0440
            sources:
              - configMap: { name: opmeter-site }
              - secret: { name: opmeter-password }
  volumeClaimTemplates:
    - metadata:
        name: state
      spec:
        # Block storage: SQLite is not safe on a network share.
        accessModes: [ReadWriteOnce]
        resources:
          requests: { storage: 1Gi }
---
apiVersion: v1
kind: Service
metadata:
  name: opmeter
  labels: { app.kubernetes.io/name: opmeter }
spec:
  clusterIP: None
  # The metrics matter most when the bridge is not ready.
  publishNotReadyAddresses: true
  selector: { app.kubernetes.io/name: opmeter }
  ports:
    - { name: http, port: 9404, targetPort: http }
---
# HTTP has no password, so only Prometheus may come in. The node's probes always can.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: opmeter
spec:
  podSelector:
    matchLabels: { app.kubernetes.io/name: opmeter }
  policyTypes: [Ingress]
  ingress:
    - from:
        - namespaceSelector:
            matchLabels: { kubernetes.io/metadata.name: monitoring } # CHANGE: Prometheus's namespace
      ports:
        - { port: http }
