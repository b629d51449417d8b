# Build deploy/Dockerfile, push it, put its name under `image`, and then:
#   kubectl create secret generic eegdfa --from-file=server.pem --from-file=server.key --from-file=tokens
#   kubectl apply -f deploy/kubernetes.yaml
apiVersion: apps/v1
kind: Deployment
metadata:
  name: eegdfa
spec:
  replicas: 2
  selector:
    matchLabels: {app: eegdfa}
  template:
    metadata:
      labels: {app: eegdfa}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "9464"}
    spec:
      # Longer than the pause before SIGTERM and --drain-timeout together.
      terminationGracePeriodSeconds: 35
      automountServiceAccountToken: false
      # Otherwise the Service below would add variables that start with EEGDFA_.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: eegdfa
          image: eegdfa:0.1.0
          args: [serve]
          env:
            - {name: EEGDFA_LISTEN, value: "0.0.0.0:50051"}
            - {name: EEGDFA_METRICS_LISTEN, value: "0.0.0.0:9464"}
            - {name: EEGDFA_TLS_CERT, value: /secrets/server.pem}
            - {name: EEGDFA_TLS_KEY, value: /secrets/server.key}
            - {name: EEGDFA_TOKEN_FILE, value: /secrets/tokens}
            - {name: EEGDFA_THREADS, value: "4"}
            - {name: EEGDFA_MAX_MEMORY, value: 2GiB}
            - {name: EEGDFA_MAX_DISK, value: 32GiB}
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: metrics, containerPort: 9464}
          # Kubernetes's own gRPC probe does not speak TLS.
          readinessProbe:
            httpGet: {path: /ready, port: metrics}
            periodSeconds: 2
          livenessProbe:
            httpGet: {path: /metrics, port: metrics}
            timeoutSeconds: 5
            failureThreshold: 6
          lifecycle:
            # The pod leaves the Service before it begins to refuse calls.
            preStop:
              exec: {command: [sleep, "5"]}
          resources:
            requests: {cpu: "4", memory: 3Gi, ephemeral-storage: 33Gi}
            # For a GPU, add its resource here, such as nvidia.com/gpu: "1".
            limits: {memory: 3Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: secrets, mountPath: /secrets, readOnly: true}
            - {name: uploads, mountPath: /tmp}
      volumes:
        - name: secrets
          secret: {secretName: eegdfa, defaultMode: 0440}
        - name: uploads
          emptyDir: {sizeLimit: 33Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: eegdfa
spec:
  selector: {app: eegdfa}
  ports:
    - {name: grpc, port: 50051, targetPort: grpc}
